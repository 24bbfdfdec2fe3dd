"""The part of Sparkplug B's payload that we read, with the specification's field numbers."""

from functools import cache
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from .reading import Reading

BOOLEAN = 11
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_QUALITIES = {192: "good", 500: "stale"}
_VALUES = ("int_value", "long_value", "float_value", "double_value", "boolean_value", "string_value")
_MESSAGES = {
    "PropertyValue": {"int_value": (3, "uint32"), "long_value": (4, "uint64")},
    "PropertySet": {"keys": (1, "string*"), "values": (2, "PropertyValue*")},
    "Metric": {
        "name": (1, "string"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_historical": (5, "bool"),
        "is_null": (7, "bool"),
        "properties": (9, "PropertySet"),
        "int_value": (10, "uint32"),
        "long_value": (11, "uint64"),
        "float_value": (12, "float"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
        "string_value": (15, "string"),
    },
    "Payload": {"timestamp": (1, "uint64"), "metrics": (2, "Metric*"), "seq": (3, "uint64")},
}


@cache
def payload_type() -> Any:
    """The protobuf class. It is built here, so that no generated code ties us to one protobuf release."""
    proto = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", package="sparkplug", syntax="proto2")
    for name, fields in _MESSAGES.items():
        message = file.message_type.add(name=name)
        for field_name, (number, spelled) in fields.items():
            kind = spelled.removesuffix("*")
            field = message.field.add(name=field_name, number=number)
            field.label = proto.LABEL_OPTIONAL if kind == spelled else proto.LABEL_REPEATED
            if kind in _MESSAGES:
                field.type, field.type_name = proto.TYPE_MESSAGE, f".sparkplug.{kind}"
            else:
                field.type = getattr(proto, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("sparkplug.Payload"))


def reading_of(metric: Any, datatype: int) -> Reading:
    """A metric's value and quality. `datatype` is its birth's, since data need not repeat it."""
    value = next((getattr(metric, field) for field in _VALUES if metric.HasField(field)), None)
    if isinstance(value, int) and datatype in _SIGNED_BITS:
        half = 1 << (_SIGNED_BITS[datatype] - 1)  # a negative integer arrives unsigned
        value = (value + half) % (2 * half) - half
    properties = dict(zip(metric.properties.keys, metric.properties.values, strict=False))
    code = properties["Quality"].int_value or properties["Quality"].long_value if "Quality" in properties else 192
    stamp_s = metric.timestamp / 1000 if metric.HasField("timestamp") else None
    return Reading(None if metric.is_null else value, stamp_s, _QUALITIES.get(code, "bad"))
