"""From summary statistics and a source of correlations to what chains run on."""
