"""Threads that share out the work of one run.

Subvolumes are grouped in *chunks*, each with its own random stream, so the numbers do not depend on which thread takes
which. Every thread starts on its own range of chunks, which stay in its cache, and then takes what is left of the
others'. The leader never waits for a thread that has not taken a chunk.
"""

import contextlib
import threading
import time
from collections.abc import Iterator, Sequence

import numpy as np

from sbml_spla.codegen.jit import Call, Ints, Ints2, Struct, aligned_zeros, call, entry, inline, kernel
from sbml_spla.codegen.jit.atomics import atomic_add, atomic_load, atomic_swap
from sbml_spla.codegen.jit.lanes import WIDTH

BLOCKS_PER_CHUNK = 8
CHUNK = BLOCKS_PER_CHUNK * WIDTH
REACT, FLOW, WALK = range(3)

_LINE = 16  # integers between counters, so that no two share a cache line
_IDLE_POLLS = 200_000  # about 0.2 ms, after which a thread sleeps rather than spins


class Crew(Struct):
    """What the threads share."""

    stateful = False
    task: int
    bounds: Ints  # thread k starts on chunks bounds[k] to bounds[k + 1]
    cursors: Ints2  # per thread, the next chunk of its range; in a last row, how many chunks are finished


class Ticket(Struct):
    """What a task is told."""

    stateful = False
    thread: int
    chunk: int


class Hand(Struct):
    """One thread, with its own scratch space for each task."""

    stateful = False
    crew: Crew
    ticket: Ticket
    react: Call
    flow: Call
    walk: Call


def count_chunks(subvolumes: int) -> int:
    """The number of chunks."""
    return -(-subvolumes // CHUNK)


def new_hands(chunks: int, threads: int) -> list[Hand]:
    """Return the leader's hand and the others', with no task bound yet."""
    threads = max(1, min(threads, chunks // 2))
    bounds = np.arange(threads + 1) * chunks // threads
    crew = Crew(bounds=bounds, cursors=aligned_zeros((threads + 1, _LINE), np.int64))
    crew.cursors[:threads, 0] = bounds[1:]
    return [Hand(crew=crew, ticket=Ticket(thread=thread)) for thread in range(threads)]


@inline
def _do(hand: Hand, chunk: int) -> None:
    hand.ticket.chunk, task = chunk, hand.crew.task
    call(hand.react if task == REACT else hand.flow if task == FLOW else hand.walk)


@kernel
def _take_chunks(hand: Hand) -> int:
    crew, done = hand.crew, 0
    threads = len(crew.bounds) - 1
    for offset in range(threads):
        owner = hand.ticket.thread + offset
        owner -= threads * (owner >= threads)
        cursor, end = crew.cursors[owner], crew.bounds[owner + 1]
        while atomic_load(cursor, 0) < end:
            chunk = atomic_add(cursor, 0, 1)
            if chunk < end:
                _do(hand, chunk)
                done += 1
    if done:
        atomic_add(crew.cursors[threads], 0, done)
    return done


@kernel
def share_out(leader: Hand, task: int) -> None:
    """Do a task on every chunk."""
    crew = leader.crew
    threads, crew.task = len(crew.bounds) - 1, task
    if threads == 1:
        for chunk in range(crew.bounds[1]):
            _do(leader, chunk)
        return
    atomic_swap(crew.cursors[threads], 0, 0)
    for thread in range(threads - 1, -1, -1):
        atomic_swap(crew.cursors[thread], 0, crew.bounds[thread])
    _take_chunks(leader)
    while atomic_load(crew.cursors[threads], 0) < crew.bounds[threads]:
        pass


@entry
def _assist(hand: Hand) -> int:
    idle = 0
    while idle < _IDLE_POLLS:
        idle = 0 if _take_chunks(hand) else idle + 1
    return 0


@contextlib.contextmanager
def assisting(hands: Sequence[Hand]) -> Iterator[None]:
    """Keep a thread at work for each hand."""
    dismissed = threading.Event()

    def work(assist: Call) -> None:
        while not dismissed.is_set():
            call(assist)
            time.sleep(1e-5)

    threads = [threading.Thread(target=work, args=(_assist.bind(hand),), daemon=True) for hand in hands]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        dismissed.set()
        for thread in threads:
            thread.join()
