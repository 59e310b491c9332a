"""Runs a model that makes all the replications of a request in one call."""

import math
from collections.abc import Mapping
from types import FrameType
from typing import Any

import numpy as np

from advisor.capture.calls import Block, Call, block_numbers, fill_centred
from advisor.capture.declared import BlockTape, ColumnTape, declared_values, even_draws
from advisor.capture.failures import FAILURES, dependent_paths, model_error
from advisor.capture.routing import Router
from advisor.capture.seeding import SeedPolicy
from advisor.capture.serial import serial_output
from advisor.capture.session import Stage
from advisor.experiments.calling import ModelCall
from advisor.experiments.outputs import vector_outputs
from advisor.laws.declared import DeclaredLaw
from advisor.space.arrays import Floats
from advisor.space.sample_space import SampleSpace
from advisor.space.source import Detail, Draws, Evaluation, Request


class ArrayStream:
    """An input whose draws are arrays, with the replications along `axis`."""

    def __init__(self, tape: BlockTape, axis: int | None, request: Request) -> None:
        self._tape = tape
        self._axis = axis
        self._count = request.count
        self._recording = request.detail >= Detail.DRAWS
        self._parts: list[list[Floats]] = []  # uniforms, values and centred values, a row per replication

    def draw(self, call: Call, frame: FrameType) -> Any:
        axis = self._axis
        if axis is None or not isinstance(call, Block) or call.shape[axis] != self._count:
            raise ValueError("This draw has no place for each replication.")
        others = call.shape[:axis] + call.shape[axis + 1 :]
        rows = self._tape.take(math.prod(others))
        uniforms = np.moveaxis(rows.reshape(self._count, *others), 0, axis)
        result, numbers = call.invert(np.ascontiguousarray(uniforms))
        if self._recording:
            arrays = block_numbers(call, uniforms, numbers)
            self._parts.append([rows, *(np.moveaxis(item, axis, 0).reshape(rows.shape) for item in arrays)])
        # The model may write into its array, which must not be the plan's.
        return result.copy() if np.may_share_memory(result, rows) else result

    def draws(self) -> Draws:
        parts = self._parts or [[np.empty((self._count, 0))] * 3]
        uniforms, values, centred = parts[0] if len(parts) == 1 else map(np.hstack, zip(*parts, strict=True))
        return even_draws(uniforms, values, fill_centred(centred, uniforms))


def evaluate_vector(
    stage: Stage,
    laws: Mapping[str, DeclaredLaw],
    space: SampleSpace,
    request: Request,
    tape: type[BlockTape] = BlockTape,
) -> Evaluation:
    tape = ColumnTape if space.layout.get("by_column") else tape
    values, draws = declared_values(laws, request, space.spans, tape)
    layout = space.layout
    streams = {
        key: ArrayStream(tape(request, layout["streams"][key], space.spans[key]), item["axis"], request)
        for key, item in layout["inputs"].items()
    }
    with stage.seeded(SeedPolicy(**layout["seeds"]), request) as session:
        session.seeder.prepare(())
        if layout["routes"] and request.detail >= Detail.STREAMS:
            refusing = ArrayStream(BlockTape(request, ""), None, request)
            session.start(
                Router(layout["routes"], lambda key: streams.get(key, refusing), session.seeder, False)
            )
        else:
            session.start()
        outputs = block_outputs(run_block(stage.call, request, session.seeder.begin(0) | values), request)
    if layout.get("unmatched") and (output := serial_output(outputs, request)):
        raise dependent_paths(f"neighbouring values of {output} are much alike")
    if request.detail >= Detail.DRAWS:
        draws |= {key: stream.draws() for key, stream in streams.items()}
    return Evaluation(
        {
            name: outputs[name] if name in outputs else np.full(request.count, np.nan)
            for name in space.outputs
        },
        draws,
    )


def run_block(call: ModelCall, request: Request, arguments: Mapping[str, Any]) -> Any:
    size = {"n": request.count} if "n" in call.wants else {}
    try:
        return call(**size, **arguments)
    except FAILURES as error:
        raise model_error(error, request.start, request.count) from None


def block_outputs(raw: Any, request: Request) -> dict[str, Floats]:
    # A model may return the same buffer at every call.
    return {name: np.array(column) for name, column in vector_outputs(raw, request.count).items()}
