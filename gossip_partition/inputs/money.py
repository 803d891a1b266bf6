"""Amounts of money, as plain numerals: $1,200.50, 1.200,50 € or KSh 300."""

from __future__ import annotations

import re

# Any letters would not do: "5 k" and "3 mio" are not 5 and 3.
_WORDS = (
    "USD|EUR|GBP|CHF|JPY|CNY|RMB|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|RON|RUB|UAH|TRY|BRL|MXN"
    "|ARS|CLP|COP|PEN|ZAR|NGN|GHS|KES|TZS|UGX|RWF|ETB|MWK|ZMW|XOF|XAF|EGP|MAD|AED|SAR|ILS|PKR|BDT"
    "|IDR|MYR|PHP|THB|VND|KRW|SGD|HKD|F ?CFA|CFA|[KTU]?S[Hh]s?|Ksh|Rs|Rp|RM|R|Fr|[Kk]r|zł|Kč|Ft"
    "|lei|TL|S/|руб|грн|円|元|원"
)
_SIGN = rf"[A-Z]{{0,3}}[$£¥฿\u20a0-\u20c0]|(?:{_WORDS})\.?"  # the range is of €, ₹, ₦ and so on
_AMOUNT = re.compile(
    rf"(?P<minus>[-(]?) *(?P<before>{_SIGN})? *(?P<numeral>\(?-?[\d.,' ]*?)(?:[.,]--?)?\)?"
    rf" *(?P<after>{_SIGN})?\)?"
)
LONGEST_AMOUNT = 40  # in letters


def remove_currency(texts: list[str]) -> list[str]:
    """Return tidy texts without the first currency among them. Another cannot be added to it."""
    currency = None
    numerals = []
    for text in texts:
        match = _AMOUNT.fullmatch(text) if len(text) <= LONGEST_AMOUNT else None
        sign = match and (match["before"] or match["after"])
        currency = currency or sign
        if match is None or not sign or sign != currency:
            numerals.append(text)
        elif match["numeral"] == "-":  # the accountant's zero
            numerals.append("0")
        elif match["numeral"]:
            numerals.append((match["minus"] + match["numeral"]).replace("(", "-"))
        else:
            numerals.append(text)
    return numerals
