"""What `/metrics` answers: the sums over all the server's processes, as Prometheus reads them."""

from collections.abc import Iterator

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from vinsa.serving.load import COUNTERS, DELAY_BOUNDS, Load


class Metrics(Collector):
    def __init__(self, load: Load) -> None:
        self._rows = load.rows

    def collect(self) -> Iterator[Metric]:
        rows = self._rows
        yield GaugeMetricFamily("vinsa_open_calls", "The calls that are open.", rows["calls"].sum())
        for name, meaning in COUNTERS.items():
            yield CounterMetricFamily(f"vinsa_{name.removeprefix('started_')}", meaning, rows[name].sum())
        buckets = list(zip(map(floatToGoString, DELAY_BOUNDS), rows["delays"].sum(axis=0).cumsum(), strict=True))
        meaning = "The time from taking a message of audio to its reply."
        yield HistogramMetricFamily("vinsa_delay_seconds", meaning, buckets, rows["delay_seconds"].sum())

    def text(self) -> str:
        return generate_latest(self).decode()
