"""Position logs, read as people save them. What has no single meaning raises TraceError."""

from pinchwave.lab.traces.errors import TraceError
from pinchwave.lab.traces.frames import Trace
from pinchwave.lab.traces.load import load_trace
from pinchwave.lab.traces.options import TraceOptions

__all__ = ["Trace", "TraceError", "TraceOptions", "load_trace"]
