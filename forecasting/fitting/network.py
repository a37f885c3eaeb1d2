"""One LSTM layer and a dense output: trained by Keras, then kept and run as plain arrays.

A saved model therefore loads and forecasts without TensorFlow.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.special import expit

Weights = list[np.ndarray]
Examples = tuple[np.ndarray, np.ndarray]

ACTIVATIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "relu": lambda values: values.clip(0),
    "tanh": np.tanh,
}
BATCH = 64
BATCHES_A_CALL = 8  # calling into TensorFlow costs more than a step of so small a network
MOST_CALLS_AN_EPOCH = 16
MOST_EPOCHS = 100
PATIENCE = 8
SMALLEST_GAIN = 0.001
LEARNING_RATE = 0.002


def require_tensorflow() -> None:
    if find_spec("tensorflow") is None:
        raise ValueError(
            "training an LSTM needs TensorFlow; install the extra with "
            "`pip install 'denguewatch[tensorflow]'`, or choose another model"
        )


def run_network(weights: Weights, activation: str, inputs: np.ndarray) -> np.ndarray:
    """What Keras computes from inputs shaped (examples, steps, channels)."""
    kernel, recurrent, bias, dense, offset = weights
    squash = ACTIVATIONS[activation]
    hidden = cell = np.zeros((len(inputs), len(recurrent)))
    for step in inputs.swapaxes(0, 1):
        gates = step @ kernel.astype(float) + hidden @ recurrent + bias
        admit, keep, fresh, emit = np.split(gates, 4, axis=1)
        cell = expit(keep) * cell + expit(admit) * squash(fresh)
        hidden = expit(emit) * squash(cell)
    return hidden @ dense + offset


def train_network(
    training: Examples,
    validation: Examples,
    units: int,
    activation: str,
    epoch_size: int,
    seed: int,
) -> Weights:
    """The weights of the epoch with the least validation error, stopping when it stalls."""
    inputs, targets = training
    trainer = compiled_trainer(inputs.shape[1:], units, activation, targets.shape[1])
    trainer.reset(seed)
    random = np.random.default_rng(seed)
    calls = int(np.clip(epoch_size // (BATCH * BATCHES_A_CALL), 1, MOST_CALLS_AN_EPOCH))
    best, least, stalled = trainer.model.get_weights(), np.inf, 0
    for _ in range(MOST_EPOCHS):
        for batches in random.integers(len(inputs), size=(calls, BATCHES_A_CALL, BATCH)):
            trainer.train(inputs[batches], targets[batches])
        weights = trainer.model.get_weights()
        loss = np.mean((run_network(weights, activation, validation[0]) - validation[1]) ** 2)
        stalled += 1
        if loss < least * (1 - SMALLEST_GAIN):
            best, least, stalled = weights, loss, 0
        if stalled == PATIENCE:
            break
    return best


class Trainer:
    """A Keras model with its compiled training loop."""

    def __init__(self, shape: tuple[int, ...], units: int, activation: str, outputs: int) -> None:
        tf, keras = _tensorflow()
        self.model = model = keras.Sequential(
            [
                keras.Input(shape),
                keras.layers.LSTM(units, activation=activation),
                keras.layers.Dense(outputs),
            ]
        )
        # ReLU leaves the cell unbounded, and one wild batch would otherwise wreck the weights.
        optimizer = keras.optimizers.Adam(LEARNING_RATE, global_clipnorm=1.0)
        optimizer.build(model.trainable_variables)
        self.fresh = [(variable, variable.numpy()) for variable in optimizer.variables]

        def train(inputs: Any, targets: Any) -> None:
            def step(batch: Any) -> tuple[Any]:
                with tf.GradientTape() as tape:
                    loss = tf.reduce_mean(tf.square(model(inputs[batch]) - targets[batch]))
                optimizer.apply(tape.gradient(loss, model.trainable_variables))
                return (batch + 1,)

            tf.while_loop(lambda batch: batch < BATCHES_A_CALL, step, (0,))

        self.train = tf.function(train, jit_compile=True, autograph=False)

    def reset(self, seed: int) -> None:
        """Keras's usual starting weights, but a zero output: training starts from no growth."""
        initializers = _tensorflow()[1].initializers
        kernel, recurrent, *rest = (weight.shape for weight in self.model.weights)
        bias, dense, offset = (np.zeros(shape) for shape in rest)
        bias[recurrent[0] : 2 * recurrent[0]] = 1  # the forget gate starts open
        kernels = (
            initializers.GlorotUniform(seed)(kernel),
            initializers.Orthogonal(seed=seed)(recurrent),
        )
        self.model.set_weights([*kernels, bias, dense, offset])
        for variable, value in self.fresh:
            variable.assign(value)


@cache
def compiled_trainer(shape: tuple[int, ...], units: int, activation: str, outputs: int) -> Trainer:
    """Compiling takes longer than training one area, so each shape is compiled once."""
    return Trainer(shape, units, activation, outputs)


@cache
def _tensorflow() -> tuple[Any, Any]:
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_ENABLE_ONEDNN_OPTS", "0")
    import keras
    import tensorflow as tf

    with suppress(RuntimeError):  # too late if TensorFlow has already run in this process
        tf.config.threading.set_intra_op_parallelism_threads(1)
        tf.config.threading.set_inter_op_parallelism_threads(1)
    return tf, keras
