"""Guessing the Latin code page of a text, by whether its words are plausible in a language that uses that page.

A scenario or a log may have only a few accented words, which is too few for a statistical detector. Spelling is enough:
Czech "převodovka" read as Windows-1252 is "pøevodovka", and no Western language has "øe" after "p".
"""

import re

_VOWEL, _CONSONANT = "[aeiouy]", "[b-df-hj-np-tv-xz]"
_SPELLINGS = {
    # For each language, a pattern for one letter with an accent, in the places where the language has it.
    "cp1252": {
        "German, Swedish and Finnish": "[äöüßåéšž]",
        "French": f"[éàâîïëôüç]|è(?={_CONSONANT}[hlnru]?e|s$)|ê(?={_CONSONANT})|(?<=o)[ùû]|û(?=[clmnrt])|œ(?=[uidl])",
        "Italian": "[àèéìòù]$",
        "Spanish": f"[áéíóúü]|(?<=[aeiouáéíóú])ñ(?=[aeiouáéíóú])|^ñ(?={_VOWEL})",
        "Catalan": f"[àéíïóòúüç]|(?<=[a-z])è(?={_CONSONANT})",
        "Portuguese": "[áàâéíóôúüç]|ê(?=[dlmnstvx]|$)|ã(?=[eos])|(?<=[çfhlmn])ã$|õ(?=e)",
        "Dutch": "[éëïöüó]",
        "Danish and Norwegian": f"[åé]|[æø](?={_CONSONANT})|ø(?=y|$)|(?<=[bdfjlmnrsv])ø(?=e[nrt]|v)|(?<=[lnr])æ$",
        "Icelandic": "[áéíóúöæ]|(?<=[aeiouyáéíóúýöærgf])ð|^þ|ý(?=[ðlmnrst])",
    },
    "cp1250": {
        "Czech": "[áčďéěíňóřšťúůýž]",
        "Slovak": f"[áäčďéíľňóôšťúýž]|(?<={_CONSONANT})[ĺŕ](?={_CONSONANT})",
        "Polish": "[ćłóśźż]|(?<=\\w)[ąęń]",
        "Hungarian": "[áéíóöőúüű]",
        "Croatian and Slovene": "[čćđšž]",
        "Romanian": "[ăâîşţ]",
        "German": "[äöüß]",
    },
    "cp1254": {"Turkish": "[âçğıîöşûüİ]"},
    "cp1257": {"Lithuanian": "[ąčęėįšųūž]", "Latvian": "[āčēģīķļņšūž]", "Estonian": "[äõöüšž]"},
    "iso8859-2": {"Czech and Slovak": "[áäčďéěíľňóôřšťúůýž]", "Polish": "[ąćęłńóśźż]"},
}
_WORD = {
    page: re.compile("|".join(f"(?:[a-z]|{letter})++" for letter in languages.values()), re.IGNORECASE)
    for page, languages in _SPELLINGS.items()
}
_SIGNS = re.compile(
    r"[\s°§©®™€¢¥«»‹›„“”‘’‚–—…•·±×÷‰´µ\xad]|^[¿¡]|^[Ø¼½¾£]$"
    r"|(?:(?<=^[a-zA-Z])|(?<=^[a-zA-Z]m))[²³]$|(?<![a-z]{2})[ºª]$"
)
"""Matches the symbols that may stand beside a word in any language. Some are letters in another code page."""
_MOST_WORDS = 2000


def latin_code_page(data: bytes) -> str | None:
    """The code page in which the words are best spelt, or `None` if over a third are misspelt even in that one."""
    found = (word for word in re.findall(rb"[A-Za-z\x80-\xff]+", data) if not word.isascii())
    words = list(dict.fromkeys(found))[:_MOST_WORDS]
    misspelt = {page: sum(not _is_spelt_well(word, page) for word in words) for page in _SPELLINGS}
    changed = {
        page: sum(word.decode(page, "replace") != word.decode("cp1252", "replace") for word in words)
        for page in _SPELLINGS
    }
    # Windows-1252 is by far the commonest, so one odd name is no reason to read many sound words another way.
    best = min(_SPELLINGS, key=lambda page: misspelt[page] + changed[page] / 4)
    return best if 3 * misspelt[best] <= len(words) else None


def _is_spelt_well(word: bytes, page: str) -> bool:
    parts = [part for part in _SIGNS.split(word.decode(page, "replace")) if part]
    # Cyrillic, Greek and the East Asian scripts come out as words with nothing but accents.
    return all(_WORD[page].fullmatch(part) and not re.fullmatch(r"[^a-zA-Z]{2,}", part) for part in parts)
