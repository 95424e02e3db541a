"""`select_summary` beside `susie_rss`, on real genotypes."""
