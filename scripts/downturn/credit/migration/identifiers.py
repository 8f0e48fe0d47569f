"""The names by which the rows of one firm, issuer or obligor are tied together."""

from collections.abc import Iterable

from downturn.errors import WarningKind, listing, warn


def warn_of_lookalikes(names: Iterable[str], path: str) -> None:
    """`names` are distinct. A slip in one would split a history in two, but some codes do differ in case alone."""
    first: dict[str, str] = {}
    pairs = []
    for name in names:
        earlier = first.setdefault(" ".join(name.casefold().split()).rstrip("."), name)
        if earlier != name:
            pairs.append(f"'{earlier}' and '{name}'")
    if pairs:
        warn(
            WarningKind.DATA,
            f"{path}: {listing(pairs, 3)} count as different firms. If they are one, spell its name one way.",
        )
