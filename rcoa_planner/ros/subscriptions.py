"""Subscriptions that hear a publisher whatever its quality of service."""

from __future__ import annotations

import itertools
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from rcoa_planner.ros.poller import Poller

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class Subscriptions:
    """Owns some subscriptions of a node, and threads for the messages that are slow to read."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._made: list[Any] = []
        self._last: dict[str, tuple[float, bytes]] = {}
        # Two, so that reading a long path cannot make the obstacles stale.
        self._readers = {"stream": _Reader(node), "document": _Reader(node)}
        self.poller = Poller(node)

    def add(
        self,
        kind: Any,
        topic: str,
        hear: Callable[[Any], None],
        qos: Any,
        raw: bool = False,
        polled: bool = False,
    ) -> None:
        """Subscribe with the given quality of service."""
        made = self._node.create_subscription(
            kind,
            topic,
            hear,
            qos,
            callback_group=self.poller.group if polled else None,
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            raw=raw,
        )
        self._made.append(made)
        if polled:
            self.poller.add(made)

    def stream(
        self,
        kind: Any,
        topic: str,
        hear: Callable[[Any], None],
        depth: int = 1,
        polled: bool = True,
    ) -> None:
        """For what keeps coming. A best-effort reader hears reliable publishers too."""
        qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.add(kind, topic, hear, qos, polled=polled)

    def pulse(self, kind: Any, topic: str, hear: Callable[[str], None]) -> None:
        """For what only has to keep coming. It is not read: `hear` gets the topic."""
        self.add(kind, topic, lambda _: hear(topic), _NEWEST, raw=True, polled=True)

    def newest(self, kind: Any, topic: str, hear: Callable[[Any], None]) -> None:
        """For what keeps coming and may be large: it is read off the executor's thread."""
        self.add(
            kind,
            topic,
            lambda data: self._readers["stream"].put(
                topic, lambda: hear(deserialize_message(data, kind))
            ),
            _NEWEST,
            raw=True,
        )

    def document(self, kind: Any, topic: str, hear: Callable[[Any], None], group: str) -> None:
        """For what is large and may come only once. Of a `group`, only the newest is read."""
        self._every_way(
            kind,
            topic,
            group,
            lambda data: self.later(group, lambda: hear(deserialize_message(data, kind))),
        )

    def at_once(self, kind: Any, topic: str, hear: Callable[[Any], None]) -> None:
        """For what may come only once, and is read at once, so that nothing can overtake it."""
        self._every_way(kind, topic, topic, lambda data: hear(deserialize_message(data, kind)))

    def _every_way(self, kind: Any, topic: str, group: str, take: Callable[[bytes], None]) -> None:
        """No one reader both gets latched messages and hears every publisher, so there are several."""

        def arrived(data: bytes) -> None:
            # The readers' copies come at once; the same again later is news if it has no stamp.
            when, last = self._last.get(group, (0.0, b""))
            if data != last or time.monotonic() - when > 0.15:
                self._last[group] = time.monotonic(), data
                take(data)

        for reliability, durability in itertools.product(
            (ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT),
            (DurabilityPolicy.TRANSIENT_LOCAL, DurabilityPolicy.VOLATILE),
        ):
            self.add(
                kind,
                topic,
                arrived,
                QoSProfile(depth=1, reliability=reliability, durability=durability),
                raw=True,
            )

    def later(self, group: str, work: Callable[[], None]) -> None:
        """Have the documents' thread do `work`, in place of any of its group that still waits."""
        self._readers["document"].put(group, work)

    def close(self) -> None:
        """Unsubscribe, and end the threads."""
        self.poller.close()
        for subscription in self._made:
            self._node.destroy_subscription(subscription)
        for reader in self._readers.values():
            reader.close()


class _Reader:
    """A thread that does the newest piece of work under each key."""

    def __init__(self, node: Any) -> None:
        self._logger = node.get_logger()
        self._waiting: dict[str, Callable[[], None]] = {}
        self._wake, self._closed = threading.Condition(), False
        threading.Thread(target=self._run, name="reader", daemon=True).start()

    def put(self, key: str, work: Callable[[], None]) -> None:
        with self._wake:
            self._waiting[key] = work
            self._wake.notify()

    def close(self) -> None:
        with self._wake:
            self._closed = True
            self._wake.notify()

    def _run(self) -> None:
        while True:
            with self._wake:
                self._wake.wait_for(lambda: self._waiting or self._closed)
                if self._closed:
                    return
                work = self._waiting.pop(next(iter(self._waiting)))
            try:
                work()
            except Exception:  # the next message still has to be read
                self._logger.error(traceback.format_exc())
