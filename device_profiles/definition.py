"""The TOML file that describes a home-made device."""

import re
import tomllib
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from device_profiles.samples import Region

FORMAT_VERSION = 1
Uuid = Annotated[str, Meta(pattern=r"^([0-9a-fA-F]{4}|[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12})$")]
Millimetres = Annotated[float, Meta(ge=-250, le=250)]
FieldName = Literal["time", "counter", "pressure", "acceleration", "gyroscope", "quaternion", "skip"]
FieldType = Literal["u8", "u16", "u32", "u64", "i8", "i16", "i32", "f32"]
COUNTS = {"time": 1, "counter": 1, "acceleration": 3, "gyroscope": 3, "quaternion": 4}


class _Strict(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Field(_Strict, frozen=True):
    """Value × scale is in seconds, m/s² or deg/s. `count` is for `skip`."""

    name: FieldName
    type: FieldType
    scale: Annotated[float, Meta(ge=-1e9, le=1e9)] | None = None
    count: Annotated[int, Meta(ge=1, le=512)] = 1


class CellPlace(_Strict, frozen=True):
    region: Region
    medial_mm: Millimetres | None = None
    forward_mm: Millimetres | None = None


class Command(_Strict, frozen=True):
    characteristic: Uuid
    hex: Annotated[str, Meta(pattern=r"^( *[0-9a-fA-F]{2})+ *$", max_length=600)]


class Definition(_Strict, frozen=True):
    name: Annotated[str, Meta(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,31}$")]
    service: Uuid
    characteristic: Uuid
    rate_hz: Annotated[float, Meta(ge=40, le=500)]
    sample: tuple[Field, ...]
    header: tuple[Field, ...] = ()
    byte_order: Literal["little", "big"] = "little"
    cells: Annotated[tuple[CellPlace, ...], Meta(max_length=250)] = ()
    start: Command | None = None
    stop: Command | None = None
    version: int = FORMAT_VERSION

    def count(self, field: Field) -> int:
        return len(self.cells) if field.name == "pressure" else COUNTS.get(field.name, field.count)


def _in_lower_case(data: Any) -> Any:
    if isinstance(data, dict):
        # A key given in two cases stays unknown, so that neither value is dropped in silence.
        lowered = [key.lower() for key in data]
        keys = lowered if len(set(lowered)) == len(data) else list(data)
        return dict(zip(keys, map(_in_lower_case, data.values()), strict=True))
    if isinstance(data, list):
        return [_in_lower_case(each) for each in data]
    return data.strip().lower() if isinstance(data, str) else data


def read_definition(text: str) -> Definition:
    """Raises `ValueError`, with the cause and the remedy."""
    try:
        data = _in_lower_case(tomllib.loads(text))
        if isinstance(data.get("version"), int) and data["version"] > FORMAT_VERSION:
            raise ValueError("it is for a newer gait-streamer. Upgrade to read it.")
        definition = msgspec.convert(data, Definition)
    except (tomllib.TOMLDecodeError, RecursionError, msgspec.ValidationError) as error:
        form = "plain letters, digits and hyphens, as in the example"
        problem = re.sub(r"`str` matching regex '.*'", form, str(error)).replace("$.", "")
        raise ValueError(f"{problem}. Compare it with the example in docs/devices.md.") from None
    _check(definition)
    return definition


def _check(definition: Definition) -> None:
    fields = [field for field in (*definition.header, *definition.sample) if field.name != "skip"]
    names = [field.name for field in fields]
    if len(set(names)) < len(names) or {"time", "counter"} <= set(names):
        raise ValueError("name each field once, and either time or counter. Make the others `skip`.")
    if any(field.name not in ("time", "counter", "skip") for field in definition.header):
        raise ValueError("a header holds only time, counter and skip. Move the measurements to `sample`.")
    if ("pressure" in names) != bool(definition.cells):
        raise ValueError("pressure needs `cells`, and `cells` need pressure. List a cell for each value.")
    if not ({"pressure", "quaternion"} & set(names) or {"acceleration", "gyroscope"} <= set(names)):
        raise ValueError("a sample needs pressure, a quaternion, or both acceleration and gyroscope. Add them.")
    units = {"time": "seconds", "acceleration": "m/s²", "gyroscope": "deg/s"}
    for field in fields:
        if field.scale == 0 or (field.name in units and field.scale is None):
            raise ValueError(f"{field.name} needs a scale to {units.get(field.name, 'its unit')}. Give 1 if it is so.")
        if field.name in ("time", "counter") and (field.type[0] != "u" or (field.scale or 1) < 0):
            raise ValueError(f"{field.name} must count upwards. Give it an unsigned type and a scale above 0.")
        if field.count not in (1, definition.count(field)):
            raise ValueError(f"{field.name} has {definition.count(field)} values, not {field.count}. Drop its count.")
