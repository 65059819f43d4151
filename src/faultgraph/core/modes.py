"""Words such as `RUN` and `STOP` as numbers, since every signal is one."""

from hashlib import blake2b


def mode_code(word: str) -> float:
    """The same whole number for a word in any graph, file or chunk. Case and margins are ignored.

    A blank is missing.
    """
    word = word.strip().casefold()
    digest = blake2b(word.encode(errors="replace"), digest_size=6).digest()
    return float(int.from_bytes(digest)) if word else float("nan")
