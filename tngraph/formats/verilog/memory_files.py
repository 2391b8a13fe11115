"""The files of `$readmemh` and `$readmemb`, read as a simulator reads them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from tngraph.errors import InputError, Location, warn

_TOKEN = re.compile(r"//.*|/\*(?s:.*?)\*/|(@?[^\s/@]+|\S)")
_ADDRESS = re.compile(r"@([0-9a-fA-F][0-9a-fA-F_]{0,99})")
_DIGITS = {
    1: {"0": "0", "1": "1", "x": "x", "z": "x", "_": ""},
    4: {f"{digit:x}": f"{digit:04b}" for digit in range(16)} | {"x": "xxxx", "z": "xxxx", "_": ""},
}


@dataclass(frozen=True)
class Target:
    """Where a file's words go."""

    array: str
    addresses: range  # in the order in which they are filled
    width: int
    takes_addresses: bool = True


def read_words(text: str, file: str, digit_bits: int, target: Target) -> dict[int, str]:
    """By address, each word that the file gives, as `0`, `1` and `x` from its highest bit."""
    words, addresses, address = {}, target.addresses, target.addresses.start
    too_wide = None

    def place(token: re.Match[str]) -> Location:
        return Location.at_offset(file, text, token.start(), len(token[0]))

    for token in _tokens(text):
        if jump := _ADDRESS.fullmatch(token[0]):
            address = int(jump[1].replace("_", ""), 16)
            if address not in addresses or not target.takes_addresses:
                raise _bad_address(address, target, place(token))
        elif (bits := _bits(token[0], digit_bits)) is None:
            raise _bad_word(token[0], digit_bits, place(token))
        elif address not in addresses:
            message = f"`{target.array}` is full at address {addresses[-1]}"
            warn(f"{message}, so the file is not read from here on", place(token))
            break
        else:
            if not too_wide and "1" in bits[: -target.width]:
                too_wide = token
            words[address] = bits[-target.width :].zfill(target.width)
            address += addresses.step
    if too_wide:
        message = f"this word is wider than the {target.width} bits of `{target.array}`"
        warn(f"{message}, and loses its highest", place(too_wide))
    return words


def _tokens(text: str) -> Iterator[re.Match[str]]:
    return (token for token in _TOKEN.finditer(text) if token[1])


def _bits(word: str, digit_bits: int) -> str | None:
    digits, word = _DIGITS[digit_bits], word.lower()
    return "".join(map(digits.__getitem__, word)) if digits.keys() >= set(word) else None


def _bad_address(address: int, target: Target, where: Location) -> InputError:
    if not target.takes_addresses:
        message = f"`{target.array}` has several dimensions, and simulators differ on its addresses"
        return InputError(message, where, "list every word in order")
    ends = f"{target.addresses[0]} to {target.addresses[-1]}"
    message = f"the address {address} is outside the words {ends} of `{target.array}`"
    return InputError(message, where, "an address is hexadecimal, and counts words")


def _bad_word(word: str, digit_bits: int, where: Location) -> InputError:
    hint = "a file has only words, `@` addresses and `//` or `/* */` comments"
    if word.startswith(":"):
        hint = "this looks like Intel HEX; `objcopy -I ihex -O verilog` converts it"
    elif digit_bits == 1 and _bits(word, 4) is not None:
        hint = "`$readmemh` reads hexadecimal"
    kind = "hexadecimal" if digit_bits == 4 else "binary"
    return InputError(f"`{word[:40]}` is no {kind} word or address", where, hint)
