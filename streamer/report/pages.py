"""The templates of self-contained pages. Whatever is put into them is escaped."""

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined


def templates(package: str) -> Environment:
    """Those of a package, beside the style and the plot that all pages share."""
    loader = ChoiceLoader([PackageLoader(package), PackageLoader("streamer.report")])
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
