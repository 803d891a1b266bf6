"""The lists of released names. A line may be added to one, but never changed or taken out."""

from pathlib import Path


def assert_frozen(listing, present):
    path = Path(__file__).with_name(listing)
    released, present = set(path.read_text("utf-8").splitlines()), set(present)
    assert not released - present, "Released names are gone:\n" + "\n".join(
        sorted(released - present)
    )
    assert not present - released, f"Add to {listing}:\n" + "\n".join(sorted(present - released))
