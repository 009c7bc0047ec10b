"""A run's figures as text."""

from jzero.formats.logs import Line


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"


def rating(latest: Line) -> str:
    """With the gain over the rival, which is known far better than the sum of all gains."""
    if "rating" not in latest:
        return "-"
    if "gain" not in latest:
        return f"{latest['rating']:.0f} +/- {latest.get('rating_margin', 0):.0f}"
    return f"{latest['rating']:.0f} ({latest['gain']:+.0f} +/- {latest.get('gain_margin', 0):.0f})"
