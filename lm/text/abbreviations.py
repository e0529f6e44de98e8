"""English abbreviations, units and signs, each with the ways to say it. The usual way comes first."""

TITLES = {  # which stand before a name, so that their full stop ends no sentence
    "mr": ("mr", "mister"),  # dictionaries and general LMs have the short forms
    "mrs": ("mrs", "missus"),
    "ms": ("ms",),
    "prof": ("professor",),
    "mt": ("mount",),
    "vs": ("versus",),
    "e.g": ("for example", "e g"),
    "i.e": ("that is", "i e"),
}
ENDINGS = {  # which may end a sentence too
    "jr": ("junior",),
    "sr": ("senior",),
    "etc": ("et cetera",),
    "rd": ("road",),
    "ave": ("avenue",),
    "blvd": ("boulevard",),
    "hwy": ("highway",),
    "apt": ("apartment",),
    "dept": ("department",),
}
TITLES_OR_STREETS = {"dr": ("doctor", "drive"), "st": ("saint", "street")}
SAME_IN_SCORING = {
    "mr": "mister",
    "mrs": "missus",
    "dr": "doctor",
    "prof": "professor",
    "jr": "junior",
    "etc": "et cetera",
    "etcetera": "et cetera",
    "vs": "versus",
    "ok": "okay",
}
WRITTEN_FORMS = {word: form for form, word in SAME_IN_SCORING.items() if " " not in word}
WRITTEN_FORMS |= {"saint": "st", "street": "st", "mount": "mt", "fort": "ft", "mr": "mister", "mrs": "missus"}
SIGNS = {"%": "percent", "&": "and", "+": "plus", "=": "equals", "@": "at", "°": "degrees"}
CURRENCIES = {"$": ("dollar", "cent", "cents"), "£": ("pound", "penny", "pence"), "€": ("euro", "cent", "cents")}
UNITS = {  # in the plural
    "km/h": "kilometers per hour",
    "mph": "miles per hour",
    "km": "kilometers",
    "cm": "centimeters",
    "mm": "millimeters",
    "mi": "miles",
    "ft": "feet",
    "kg": "kilograms",
    "mg": "milligrams",
    "g": "grams",
    "lbs": "pounds",
    "lb": "pounds",
    "oz": "ounces",
    "ml": "milliliters",
    "hrs": "hours",
    "hr": "hours",
    "mins": "minutes",
    "min": "minutes",
    "sec": "seconds",
    "MB": "megabytes",
    "GB": "gigabytes",
    "TB": "terabytes",
    "kW": "kilowatts",
    "°F": "degrees fahrenheit",
    "°C": "degrees celsius",
    "°": "degrees",
}
