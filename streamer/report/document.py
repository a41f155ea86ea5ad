"""The report of one recording."""

import html

from streamer.metrics.declaration import Row


def render_report(summary: Row) -> str:
    return f"<!doctype html><title>{html.escape(summary['athlete'])}</title>"
