"""What every chart's Vega-Lite description gains, so that anyone can read it.

Names become words, lines differ by their dashes as well as their colours, and each mark says
its values, which the page shows at the pointer.
"""

import json
import math
from typing import Any

from lossbook_pipeline.report.names import words

Spec = dict[str, Any]
DASHES = (
    *([1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [4, 4], [12, 3]),
    *([1, 4], [6, 2, 1, 2, 1, 2], [3, 7]),
)
_DASH_IN_LEGEND = {"symbolSize": 600, "symbolType": "stroke"}
_MOST_POINTS = 300
_HOLDS_NAMES = ("datasets", "domain", "sort", "title")


def legible(spec: Spec) -> Spec:
    sizes = {name: len(rows) for name, rows in spec.get("datasets", {}).items()}
    return dict(_worded(_with_cues(spec, sizes, 0), is_text=False))


def _worded(part: Any, is_text: bool) -> Any:
    if isinstance(part, dict):
        return {
            key: _worded(value, (is_text or key in _HOLDS_NAMES) and key != "field")
            for key, value in part.items()
        }
    if isinstance(part, list):
        return [_worded(each, is_text) for each in part]
    is_name = is_text and isinstance(part, str) and ("_" in part or part in ("frozen", "MISSING"))
    return words(part) if is_name else part


def _with_cues(spec: Spec, sizes: dict[str, int], rows: int) -> Spec:
    rows = sizes.get(spec.get("data", {}).get("name"), rows)
    if "spec" in spec:
        return spec | {"spec": _with_cues(spec["spec"], sizes, rows)}
    if "layer" in spec:
        return spec | {"layer": [_with_cues(each, sizes, rows) for each in spec["layer"]]}
    mark, channels = spec["mark"], spec.get("encoding", {})
    if mark["type"] in ("text", "rule") or not (said := _description(channels)):
        return spec | {"mark": mark | {"aria": False}}
    steps = [*spec.get("transform", []), {"calculate": said, "as": "said"}]
    saying = {"description": {"field": "said", "type": "nominal"}}
    if mark["type"] not in ("line", "area"):
        return spec | {"transform": steps, "encoding": channels | saying}
    # Vega-Lite would draw a line for each description.
    channels = {name: each for name, each in channels.items() if name not in saying}
    drawn = {"mark": mark | {"aria": False}, "encoding": channels | _dashes(mark, channels)}
    layers = [drawn] if "y2" in channels else [drawn, _points(mark, channels, saying, rows)]
    rest = {key: value for key, value in spec.items() if key not in drawn}
    return rest | {"transform": steps, "layer": layers}


def _dashes(mark: Spec, channels: Spec) -> Spec:
    colour = channels.get("color", {})
    if mark["type"] != "line" or colour.get("type") not in ("nominal", "ordinal"):
        return {}
    domain = {key: value for key, value in colour.get("scale", {}).items() if key == "domain"}
    legend = colour.get("legend", {})
    shown = colour if legend is None else colour | {"legend": legend | _DASH_IN_LEGEND}
    return {"color": shown, "strokeDash": shown | {"scale": domain | {"range": list(DASHES)}}}


def _points(mark: Spec, channels: Spec, saying: Spec, rows: int) -> Spec:
    """A line is one mark, so unseen points speak for it."""
    placed = {key: channels[key] for key in ("x", "y") if key in channels} | saying
    points: Spec = {"mark": {"type": "point", "opacity": 0}, "encoding": placed}
    if mark["type"] == "area" and "color" in channels:
        placed["y"] = placed["y"] | {"stack": "zero"}
        placed["detail"] = {key: channels["color"][key] for key in ("field", "type")}
        placed |= {key: channels[key] for key in ("order",) if key in channels}
    elif (step := math.ceil(rows / _MOST_POINTS)) > 1:
        counted = {"window": [{"op": "row_number", "as": "nth"}]}
        points["transform"] = [counted, {"filter": f"datum.nth % {step} == 0"}]
    return points


def _description(channels: Spec) -> str:
    """An expression of Vega's, in which a title is a quoted string."""
    if "description" in channels:
        return f"datum[{json.dumps(channels['description']['field'])}]"
    parts = {}
    for name in ("color", "fill", "x", "y"):
        if not (field := (channel := channels.get(name, {})).get("field")):
            continue
        value, label = f"datum[{json.dumps(field)}]", channel.get("title")
        if channel["type"] == "quantitative":
            style = (channel.get("axis") or channel.get("legend") or {}).get("format", "")
            style = ".2~%" if "%" in style else {"~s": ",.0f", "d": ".2~f"}.get(style, ",.4~r")
            value = f"format({value}, '{style}')"
        elif channel["type"] == "temporal":
            value = f"utcFormat({value}, '%Y-%m-%d')"
        parts[field] = f"{json.dumps(f'{words(label)}: ')} + {value}" if label else value
    return " + '; ' + ".join(parts.values())
