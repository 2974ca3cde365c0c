"""The two papers' neural networks. Fitting needs JAX and optax; predicting needs only NumPy."""

from dataclasses import dataclass, field
from itertools import pairwise
from types import ModuleType
from typing import Any, Literal

import numpy as np
import polars as pl
from scipy.special import expit

from lossbook.arrays import Floats, one_blas_thread
from lossbook.errors import FitError
from lossbook.estimators import Features
from lossbook.estimators.design import Design
from lossbook.pd.events import EventModel, Sample, period_offset

Activation = Literal["elu", "relu"]
Layers = list[tuple[Any, Any]]

_BATCH_ROWS = 256
_PREDICT_ROWS = 16_384


@dataclass(frozen=True, eq=False)
class NetworkFit:
    """Each layer's weights and biases, and the scaling of the inputs."""

    design: Design
    shift: Floats = field(repr=False)
    scale: Floats = field(repr=False)
    layers: Layers = field(repr=False)
    activation: Activation
    period_share: str | None

    @one_blas_thread()
    def predict(self, periods: pl.DataFrame) -> Floats:
        """The chance of the event in each row's period."""
        scores = [np.zeros(0)]
        for rows in periods.iter_slices(_PREDICT_ROWS):
            x = ((self.design.matrix(rows) - self.shift) / self.scale).astype(np.float32)
            scores.append(_forward(np, self.layers, x, self.activation, [1] * len(self.layers)))
        return np.asarray(expit(np.concatenate(scores) + period_offset(periods, self.period_share)))


@dataclass(frozen=True)
class Network(EventModel):
    """A feed-forward network. `dropout` has the input's rate, then each layer's.

    Inputs are scaled to 0..1 under `range`, and to mean 0 and variance 1 under `standard`.
    """

    widths: tuple[int, ...]
    dropout: tuple[float, ...]
    activation: Activation
    optimiser: Literal["adagrad", "adadelta"]
    scaling: Literal["range", "standard"]
    epochs: int = 10

    def fit(self, periods: pl.DataFrame, weights: Floats | None = None) -> NetworkFit:
        sample = self.sample(periods, weights)
        design = Design.learn(sample.frame, self.features)
        x = design.matrix(sample.frame)
        is_range = self.scaling == "range"
        shift, scale = (x.min(0), np.ptp(x, axis=0)) if is_range else (x.mean(0), x.std(0))
        scale[scale == 0] = 1
        layers = self._train(((x - shift) / scale).astype(np.float32), sample)
        if not all(np.isfinite(matrix).all() for matrix, _ in layers):
            raise FitError("the network's weights diverged")
        return NetworkFit(design, shift, scale, layers, self.activation, self.period_share)

    def _train(self, x: np.ndarray, sample: Sample) -> Layers:
        try:
            import jax
            import optax
        except ImportError:
            raise FitError(
                "the networks need JAX and optax. Install Lossbook with its networks extra: "
                "pip install '.[networks]' in its checkout"
            ) from None
        random = np.random.default_rng(self.seed)
        layers: Layers = [
            (random.normal(0, inputs**-0.5, (inputs, units)), np.zeros(units))
            for inputs, units in pairwise([x.shape[1], *self.widths, 1])
        ]
        layers[-1] = (0.1 * layers[-1][0], np.array([sample.intercept()]))
        optimiser = (
            optax.adagrad(0.01, initial_accumulator_value=1e-4)
            if self.optimiser == "adagrad"
            else optax.adadelta(1.0, rho=0.99, eps=1e-8)
        )
        data = [x, sample.outcome, sample.offset, sample.weights / sample.weights.mean()]
        batch_rows = min(_BATCH_ROWS, len(x))

        def loss(layers: Layers, batch: list[Any], key: Any) -> Any:
            inputs, outcome, offset, weights = batch
            sizes, keys = [x.shape[1], *self.widths], jax.random.split(key, len(layers))
            masks = [
                jax.random.bernoulli(each, 1 - rate, (batch_rows, size)) / (1 - rate) if rate else 1
                for each, rate, size in zip(keys, self.dropout, sizes, strict=True)
            ]
            score = _forward(jax.numpy, layers, inputs, self.activation, masks) + offset
            return (weights * optax.sigmoid_binary_cross_entropy(score, outcome)).mean()

        def step(layers: Layers, state: Any, batch: list[Any], turn: int) -> tuple[Layers, Any]:
            gradient = jax.grad(loss)(layers, batch, jax.random.fold_in(root_key, turn))
            updates, state = optimiser.update(gradient, state, layers)
            return optax.apply_updates(layers, updates), state

        compiled_step = jax.jit(step)
        root_key = jax.random.key(random.integers(2**31))
        layers = jax.tree.map(jax.numpy.float32, layers)
        state = optimiser.init(layers)
        order = np.concatenate([random.permutation(len(x)) for _ in range(self.epochs)])
        batches = order[: len(order) // batch_rows * batch_rows].reshape(-1, batch_rows)
        for turn, rows in enumerate(batches):
            layers, state = compiled_step(layers, state, [each[rows] for each in data], turn)
        return [(np.asarray(matrix), np.asarray(bias)) for matrix, bias in layers]


def _forward(
    numpy: ModuleType, layers: Layers, x: Any, activation: Activation, masks: list[Any]
) -> Any:
    for index, ((matrix, bias), mask) in enumerate(zip(layers, masks, strict=True)):
        if index:
            below = numpy.expm1(numpy.minimum(x, 0)) if activation == "elu" else 0
            x = numpy.where(x > 0, x, below)
        x = (x * mask) @ matrix + bias
    return x[:, 0]


def diamond_network(features: Features, layers: int = 10, **options: Any) -> Network:
    """Bykov et al., 3.1: ELU, AdaGrad, and dropout graded from 0 at the ends to 0.5 in the middle.

    The paper gives no widths. Here they rise from 32 by 24 a layer.
    """
    depths = [min(layer, layers - 1 - layer) for layer in range(layers)]
    widths = tuple(32 + 24 * depth for depth in depths)
    dropout = (0.0, *(0.5 * depth / max(*depths, 1) for depth in depths))
    return Network(features, widths, dropout, "elu", "adagrad", "range", **options)


def relu_network(features: Features, layers: int = 3, units: int = 250, **options: Any) -> Network:
    """Bereket et al., 4.2: ReLU, with an input dropout of 0.2.

    What the paper leaves to H2O follows its defaults: a dropout of 0.5, ADADELTA, standard inputs.
    """
    dropout = (0.2, *[0.5] * layers)
    return Network(features, (units,) * layers, dropout, "relu", "adadelta", "standard", **options)
