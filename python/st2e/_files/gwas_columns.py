"""What the programs for association studies call their columns."""

from __future__ import annotations

from collections.abc import Iterable

# For each program: columns of which any one marks its files, and its names for each part. Case is
# ignored, and the first name that a file has is used. `allele` is the one that `beta` is for.
_PROGRAMS: dict[str, tuple[str, dict[str, str]]] = {
    "GWAS-SSF": (
        "base_pair_location",
        {
            "variant": "rsid variant_id",
            "chromosome": "chromosome",
            "position": "base_pair_location",
            "allele": "effect_allele",
            "other_allele": "other_allele",
            "frequency": "effect_allele_frequency",
            "beta": "beta",
            "ratio": "odds_ratio hazard_ratio",
            "se": "standard_error",
            "p": "p_value",
            "log_p": "neg_log_10_p_value",
            "n": "n",
        },
    ),
    "PLINK 2": (
        "OBS_CT T_STAT Z_STAT LOG(OR)_SE",
        {
            "variant": "ID",
            "chromosome": "CHROM",
            "position": "POS",
            "allele": "A1",
            "other_allele": "OMITTED AX",
            "frequency": "A1_FREQ",
            "beta": "BETA",
            "ratio": "OR",
            "se": "SE LOG(OR)_SE",
            "z": "T_STAT Z_STAT",
            "p": "P",
            "log_p": "LOG10_P NEG_LOG10_P",
            "n": "OBS_CT",
            "test": "TEST",
        },
    ),
    # Its GENPOS is in Morgans, and REGENIE's in base pairs.
    "BOLT-LMM": (
        "P_BOLT_LMM_INF P_BOLT_LMM P_LINREG",
        {
            "variant": "SNP",
            "chromosome": "CHR",
            "position": "BP",
            "allele": "ALLELE1",
            "other_allele": "ALLELE0",
            "frequency": "A1FREQ",
            "beta": "BETA",
            "se": "SE",
        },
    ),
    "REGENIE": (
        "ALLELE0",
        {
            "variant": "ID",
            "chromosome": "CHROM",
            "position": "BP GENPOS",
            "allele": "ALLELE1",
            "other_allele": "ALLELE0",
            "frequency": "A1FREQ",
            "beta": "BETA",
            "se": "SE",
            "log_p": "LOG10P",
            "n": "N",
            "test": "TEST",
            "failure": "EXTRA",
        },
    ),
    # Its Tstat is a score that is not divided by its standard error.
    "SAIGE": (
        "AF_Allele2 AC_Allele2 Tstat",
        {
            "variant": "MarkerID rsid SNPID",
            "chromosome": "CHR",
            "position": "POS",
            "allele": "Allele2",
            "other_allele": "Allele1",
            "frequency": "AF_Allele2",
            "beta": "BETA",
            "se": "SE",
            "p": "p.value",
            "n": "N",
            "cases": "N_case",
            "controls": "N_ctrl",
        },
    ),
}
# For a table of the user's own, and for a part that a program's names do not find.
_PLAIN = {
    "variant": "variant variable rsid snp id variant_id name",
    "chromosome": "chromosome chrom chr",
    "position": "position pos bp",
    "allele": "effect_allele allele ea a1",
    "other_allele": "other_allele nea a2",
    "reference": "ref",
    "alternative": "alt",
    "frequency": "effect_allele_frequency eaf",
    "beta": "beta estimate bhat",
    "ratio": "odds_ratio or",
    "se": "se standard_error std_error shat",
    "z": "z zscore z_score",
    "p": "p p_value pval",
    "n": "n nmiss",
    "test": "test",
}


def gwas_columns(names: Iterable[str]) -> tuple[str | None, dict[str, str]]:
    """The program that wrote these columns, if it is known, and the column of each part."""
    known = {name.strip("#\"' \r\n\ufeff").lower(): name for name in names}

    def among(spellings: str) -> list[str]:
        return [known[name] for name in spellings.lower().split() if name in known]

    program = next((name for name, (marks, _) in _PROGRAMS.items() if among(marks)), None)
    own = {} if program is None else _PROGRAMS[program][1]
    found = {part: among(f"{own.get(part, '')} {_PLAIN.get(part, '')}") for part in own | _PLAIN}
    return program, {part: columns[0] for part, columns in found.items() if columns}
