"""PX4 flight logs. Each topic keeps its own time, in seconds since the controller started."""

import contextlib
import io

from pyulog import ULog

from faultgraph.data.findings import Findings
from faultgraph.data.formats.channels import Trend, from_trends
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import File, Reader


def open_file(file: File, options: ReadOptions, findings: Findings) -> list[Reader]:
    with contextlib.redirect_stdout(io.StringIO()):  # It prints what it finds odd.
        log = ULog(io.BytesIO(file) if isinstance(file, bytes) else str(file))
    if log.file_corruption:
        findings.add("the log is damaged, and some of its messages are lost")
    trends = []
    for topic in log.data_list:
        title = f"{topic.name}_{topic.multi_id}" if topic.multi_id else topic.name
        times = topic.data["timestamp"] / 1e6
        for field, values in topic.data.items():
            if not field.startswith(("timestamp", "_padding")):
                trends.append(Trend(f"{title}.{field}", values, times))
    return from_trends(trends, "ULog", findings, options.sheet)
