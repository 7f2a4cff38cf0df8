"""Terms and column names from data files, as they are printed. Stored values keep the file's own spelling."""

import re

_ABBREVIATIONS = frozenset(
    """ACEI ADAS ADHD AIDS APACHE APTT ARDS CABG COPD COVID CPAP CTCAE ECMO ECOG EGFR ESRD FIGO GERD GORD HELLP HFREF
    LRTI LVEF MADRS MELD MERS MMSE MRSA NAFLD NASH NIHSS NSAID NSCLC NSTEMI NYHA PANSS PASI PCOS RECIST SAPS SARS SGOT
    SGPT SIADH SIRS SOFA STEMI SUSAR TEAE UPDRS URTI VIII WOMAC""".split()
)
# Four letters that stand alone are taken for a code, unless they are one of these.
_LONE_WORDS = frozenset(
    """ACHE ACNE ASIA BACK BITE BOIL BONE BOTH BURN CITY COLD COMA CORN CYST DEAD DIED EAST FAIR FALL FEAR FOOT FULL
    GOOD GOUT HAND HEAD HIGH HOME ITCH KNEE LATE LEFT LOST LUMP LUNG MALE MASS MILD MOLE NECK NONE ORAL PAIN PAST POOR
    RASH SCAB SCAR SITE SKIN SOME STYE TRUE TYPE WARD WART WELL WEST YEAR""".split()
)
# Any other word of three letters or fewer is taken for an abbreviation.
_SHORT_WORDS = frozenset(
    """AGE AID AIR ALL AN AND ANY ARE ARM AS AT BAD BE BED BIG BOX BOY BUT BY CAN CAR CUT DAY DE DID DIE DO DOG DRY DUE
    EAR EGG END EX EYE FAR FAT FED FEW FIT FLU FOR GAP GAS GUM GUT HAD HAS HAY HIP HOT ICE IF ILL IN IS IT JAW JOB KEY
    LAB LAW LEG LID LIP LOW MAN MAY MEN MET MID NEW NIL NO NON NOR NOT NOW NUT ODD OF OFF OIL OLD ON ONE OR OUT OWN PAD
    PER PIN PRE PUS RAW RE RED RIB RUN SAC SEX SIX SUB SUN TAG TEN THE TIC TO TOE TOO TOP TWO UP USE VIA WAR WAS WAX
    WET WHO YES YET""".split()
)
_PROPER = frozenset(
    """AFRICA AFRICAN ALASKA AMERICA AMERICAN ASIA ASIAN BARR BARRE BARRÉ CARIBBEAN EUROPE EUROPEAN HAWAIIAN HISPANIC
    HODGKIN INDIAN ISLANDER JOHNSON KINGDOM LATINO PACIFIC PARKINSON STATES STOKES WILLEBRAND ZEALAND""".split()
)
_WORD = re.compile(r"[^\W_]+(?:['’]S\b)?")
_NOT_EPONYMS = ("PATIENT", "SUBJECT", "PARTICIPANT", "INVESTIGATOR", "PHYSICIAN", "SPONSOR", "ATHLETE")

_STANDARD_NAMES = {
    "AAGE": "Age",
    "AGE": "Age",
    "AGEGR": "Age group",
    "BMI": "Body mass index",
    "BMIBL": "Body mass index at baseline",
    "BMIBLGR": "Body mass index group at baseline",
    "BSABL": "Body surface area at baseline",
    "COMPLFL": "Completed the study",
    "COUNTRY": "Country",
    "DCSREAS": "Reason for leaving the study",
    "DIABPBL": "Diastolic blood pressure at baseline",
    "DURDIS": "Duration of disease",
    "DURDSGR": "Duration of disease, grouped",
    "ECOGBL": "ECOG performance status at baseline",
    "EDUCLVL": "Education",
    "EFFFL": "In the efficacy population",
    "EOSSTT": "Status at the end of the study",
    "ETHNIC": "Ethnicity",
    "FASFL": "In the full analysis set",
    "HEIGHTBL": "Height at baseline",
    "ITTFL": "In the intention-to-treat population",
    "MMSETOT": "Mini-Mental State Examination score",
    "PPROTFL": "In the per-protocol population",
    "RACE": "Race",
    "RACEGR": "Race, grouped",
    "REGION": "Region",
    "SAFFL": "In the safety population",
    "SEX": "Sex",
    "SITEGR": "Pooled site",
    "SITEID": "Site",
    "STRATAR": "Stratum at randomisation",
    "SYSBPBL": "Systolic blood pressure at baseline",
    "WEIGHTBL": "Weight at baseline",
}


def sentence_case(text: str) -> str:
    """A term that is all in capitals, set as a sentence would be. Abbreviations and any other text are kept."""
    if not text.isupper() or (re.fullmatch("[A-Z]{4}", text.strip()) and text.strip() not in _LONE_WORDS):
        return text

    def set_word(found: re.Match[str]) -> str:
        word = found[0]
        is_short = len(word) <= 3 and word not in _SHORT_WORDS
        has_no_vowel = word.isascii() and not re.search("[AEIOUY]", word)
        if is_short or has_no_vowel or word in _ABBREVIATIONS or re.search(r"\d", word):
            return word
        is_eponym = word[-2] in "'’" and word[:-2] not in _NOT_EPONYMS
        is_first = not re.search(r"\w", text[: found.start()])
        return word.capitalize() if is_first or is_eponym or word in _PROPER else word.lower()

    return _WORD.sub(set_word, text)


def standard_meaning(column: str) -> str | None:
    """Of a well-known ADaM name. A number after it counts its variants, and an N marks its numeric twin."""
    name = column.upper()
    return _STANDARD_NAMES.get(name) or _STANDARD_NAMES.get(re.sub(r"\d*N?$", "", name, count=1))


def column_title(label: str) -> str:
    """A column's label, or its name if it has no label."""
    if " " in label:
        return sentence_case(label)
    return (standard_meaning(label) if label.isupper() else None) or sentence_case(label.replace("_", " "))
