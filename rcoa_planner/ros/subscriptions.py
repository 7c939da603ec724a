"""Subscriptions that receive from a publisher with any quality of service."""

from __future__ import annotations

import functools
import itertools
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from rcoa_planner.ros.poller import Poller

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_SCANS = 4  # that may wait to be polled
_REVIEW = 0.25  # s between looks at how a sensor publishes


class Subscriptions:
    """Owns some subscriptions of a node, and threads for the messages that are slow to read."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._made: list[Any] = []
        self._timers: list[Any] = []
        self._last: dict[str, tuple[float, bytes]] = {}
        # Two threads, so that reading a long path cannot make the obstacles stale.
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
    ) -> Any:
        """Subscribe with the given quality of service, and return the subscription."""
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
        return made

    def stream(
        self,
        kind: Any,
        topic: str,
        hear: Callable[[Any], None],
        depth: int = 1,
        polled: bool = True,
    ) -> None:
        """Subscribe to a periodic topic, with best effort, which matches any publisher."""
        qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.add(kind, topic, hear, qos, polled=polled)

    def pulse(self, kind: Any, topic: str, hear: Callable[[str], None]) -> None:
        """Subscribe only to see that a sensor is alive. `hear` gets the topic, not the message."""
        self._as_published(kind, topic, lambda _: hear(topic), polled=True)

    def newest(self, kind: Any, topic: str, hear: Callable[[Any], None]) -> None:
        """Subscribe, with best effort, to a periodic topic whose messages may be slow to read.

        Only the newest message is deserialised, on the "stream" reader thread.
        """
        self.add(kind, topic, functools.partial(self._read, kind, topic, hear), _NEWEST, raw=True)

    def sensor(self, kind: Any, topic: str, hear: Callable[[Any], None]) -> None:
        """Like `newest`, for messages that may have megabytes."""
        self._as_published(kind, topic, functools.partial(self._read, kind, topic, hear))

    def laser(self, kind: Any, topic: str, hear: Callable[[Any], None]) -> None:
        """Subscribe to a laser, whose scans are small enough to be read with each cycle."""
        self._as_published(
            kind, topic, lambda data: hear(deserialize_message(data, kind)), True, _SCANS
        )

    def _read(self, kind: Any, topic: str, hear: Callable[[Any], None], data: bytes) -> None:
        self._readers["stream"].put(topic, lambda: hear(deserialize_message(data, kind)))

    def _as_published(
        self,
        kind: Any,
        topic: str,
        take: Callable[[bytes], None],
        polled: bool = False,
        depth: int = 1,
    ) -> None:
        """Keep one subscription, which is reliable unless the topic has a best-effort publisher.

        With best effort, one lost fragment loses a whole cloud. With one subscription of each kind,
        a reliable publisher's clouds would all be received twice.
        """
        made: Any = None

        def review() -> None:
            nonlocal made
            publishers = self._node.get_publishers_info_by_topic(topic)
            lossy = any(p.qos_profile.reliability == _NEWEST.reliability for p in publishers)
            how = ReliabilityPolicy.BEST_EFFORT if lossy else ReliabilityPolicy.RELIABLE
            qos = QoSProfile(depth=depth, reliability=how)
            if made is None or made.qos_profile.reliability != qos.reliability:
                if made:
                    self._remove(made)
                made = self.add(kind, topic, take, qos, raw=True, polled=polled)

        review()
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # simulated time may stand still
        self._timers.append(self._node.create_timer(_REVIEW, review, clock=steady))

    def _remove(self, subscription: Any) -> None:
        self.poller.remove(subscription)
        self._made.remove(subscription)
        self._node.destroy_subscription(subscription)

    def document(self, kind: Any, topic: str, hear: Callable[[Any], None], group: str) -> None:
        """Subscribe to large messages that may be sent only once, such as paths.

        Only the newest message of a `group` is deserialised, on the "document" reader thread.
        """
        self._every_way(
            kind,
            topic,
            group,
            lambda data: self.later(group, lambda: hear(deserialize_message(data, kind))),
        )

    def at_once(self, kind: Any, topic: str, hear: Callable[[Any], None]) -> None:
        """Subscribe to messages that may be sent only once, and handle each at once.

        They are handled on the executor's thread, so that no later message can overtake them.
        """
        self._every_way(kind, topic, topic, lambda data: hear(deserialize_message(data, kind)))

    def _every_way(self, kind: Any, topic: str, group: str, take: Callable[[bytes], None]) -> None:
        """Subscribe with every combination of reliability and durability, and drop duplicates.

        No single subscription both receives latched messages and matches every publisher.
        """

        def arrived(data: bytes) -> None:
            # Duplicates arrive together. The same bytes later on may be a new, unstamped message.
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
        """Run `work` on the "document" thread. It replaces any waiting work of the same `group`."""
        self._readers["document"].put(group, work)

    def close(self) -> None:
        """Unsubscribe, and end the threads."""
        self.poller.close()
        for timer in self._timers:
            self._node.destroy_timer(timer)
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
