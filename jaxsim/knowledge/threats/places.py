"""One vocabulary of sectors and countries, for threat data and for users."""

import re

# Each sector, with the everyday words and the MISP labels that mean it.
SECTORS = {
    "aerospace": "space, satellite",
    "agriculture": "farm, farming, food, food and agriculture",
    "chemical": "",
    "construction": "civil engineering, engineering, real estate",
    "defense": "defence, military, defense industrial base, defense contractor, "
    "defence ministry, ministry of defence, defense ministry, ministry of defense",
    "education": "school, school district, k 12, k12, college, university, universities, "
    "academia, academia university, higher education",
    "energy": "oil, gas, oil and gas, petroleum, nuclear, energy company, pipeline",
    "entertainment": "casino, casinos gambling, gambling, gaming, video games, sport",
    "finance": "financial, financial services, bank, banking, credit union, insurance, insurer, "
    "fintech, payment, investment, cryptocurrency",
    "government": "government administration, public sector, city, council, municipality, "
    "local government, ministry, diplomacy, government institutions",
    "healthcare": "health, health care, hospital, clinic, medical",
    "hospitality": "hospitality leisure, hotel, restaurant, travel, travel services",
    "legal": "law, law firm, professional services",
    "manufacturing": "manufacturer, factory, industrial, automotive, critical manufacturing, "
    "electronics",
    "media": "news, news media, newspaper, publishing, journalist, media and entertainment",
    "mining": "",
    "nonprofit": "non profit, charity, ngo, think tank, human rights, civil society",
    "pharmaceuticals": "pharma, pharmacy, biotech, biomedical",
    "retail": "retailer, shop, store, ecommerce, e commerce",
    "technology": "tech, high tech, it, information technology, software, saas, semi conductors",
    "telecommunications": "telecom, telecomms, telco, isp",
    "transportation": "transport, transportation systems, logistics, shipping, maritime, rail, "
    "aviation, airline, airport",
    "utilities": "utility, water, wastewater, electric, electricity, power, power grid, "
    "electric utility, water utility, infrastructure",
}
SECTOR_WORDS = {
    word: sector
    for sector, words in SECTORS.items()
    for word in (sector, *filter(None, words.split(", ")))
}
# Everyday names that ISO 3166 does not list.
_COUNTRIES = {"uk": "GB", "britain": "GB", "great britain": "GB", "england": "GB", "uae": "AE"}
_COUNTRIES |= {"russia": "RU", "turkey": "TR", "palestine": "PS", "ivory coast": "CI"}


def find_sector(text: str) -> str | None:
    """Return the sector that a text names, in the singular or the plural, or None."""
    words = " ".join(re.findall(r"[a-z0-9]+", text.lower()))
    forms = (words, words.removesuffix("s"), f"{words}s")
    return next((SECTOR_WORDS[form] for form in forms if form in SECTOR_WORDS), None)


def find_country(text: str) -> str | None:
    """Return the ISO 3166 two-letter code for a country's name or code, or None."""
    import pycountry

    name = text.strip().lower()
    try:
        return _COUNTRIES.get(name) or pycountry.countries.lookup(name).alpha_2
    except LookupError:
        return None
