"""Command-line options that the race and the comparison of answers share."""

import argparse
from collections.abc import Callable, Collection
from pathlib import Path

TARGET = Path(__file__).resolve().parents[2] / "target" / "peers"


def base_parser(program: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=program, description=description, allow_abbrev=False)
    parser.add_argument("--no-install", action="store_true", help="skip `pip install .`")
    parser.add_argument(
        "--output", type=Path, default=TARGET, help="folder for the results (default: target/peers)"
    )
    return parser


def folder(text: str) -> Path:
    if not Path(text).is_dir():
        raise argparse.ArgumentTypeError(f"{text} is not a folder")
    return Path(text)


def names_from(known: Collection[str]) -> Callable[[str], list[str]]:
    """Reads names separated by commas. A name also selects those that extend it after a hyphen."""

    def parse(text: str) -> list[str]:
        chosen = []
        for word in text.split(","):
            matches = [name for name in known if f"{name}-".startswith(f"{word}-")]
            if not matches:
                raise argparse.ArgumentTypeError(f"{word!r} is not one of {', '.join(known)}")
            chosen += matches
        return chosen

    return parse
