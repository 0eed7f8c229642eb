"""The environment, for one network and for many. docs/policies.md has its spaces and rewards."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ceem_mc.envs.batch import RESTART, Batch
from ceem_mc.envs.charges import Charge, checked_charges
from ceem_mc.ground.errors import InputError, check_choice, check_type, checked_count
from ceem_mc.heuristics.policies.asking import is_action
from ceem_mc.heuristics.policies.episode import Logbook
from ceem_mc.heuristics.policies.observing import Singles, observation_size
from ceem_mc.problem import Instance, Plan
from ceem_mc.problem.scaled import Bools

Source = Instance | Callable[[int], Instance]
Info = dict[str, Any]
_RENDERING = {"render_modes": ["rgb_array"], "render_fps": 4}
_MOST_NUMBERS = 500_000_000


class _Networks:
    """What both forms have: a batch, its spaces, and the function that draws its instances."""

    def __init__(
        self, source: Source, size: int, charges: Sequence[Charge], render_mode: str | None
    ) -> None:
        if render_mode is not None:
            check_choice("render_mode", render_mode, ["rgb_array"])
        self.draw = source if callable(source) else None
        first = _checked(source(0) if callable(source) else source)
        numbers = observation_size(len(first.sensors))
        checked_count("num_envs", size, most=_MOST_NUMBERS // numbers // 10)
        self.batch = Batch(first, size, checked_charges(charges), is_shared=self.draw is None)
        self.observations = spaces.Box(0.0, 1.0, (numbers,), np.float32)
        self.actions = spaces.Discrete(self.batch.masks.shape[1])

    def renew(self, place: int, seed: int | None, rng: np.random.Generator) -> None:
        """The function gets the seed of `reset`, or else one that follows from the last."""
        if self.draw:
            drawn = int(rng.integers(2**31)) if seed is None else seed
            self.batch.load(place, _checked(self.draw(drawn)))

    def frame(self, place: int) -> Any:
        from ceem_mc.envs.frames import frame

        return frame(self.batch.instances[place], self.batch.world(place))

    def refusal(self, action: object) -> InputError:
        return InputError(
            f"actions are whole numbers from 0 to {self.actions.n - 1}, not {action!r:.60}"
        )


def _checked(instance: Any) -> Instance:
    check_type("instance", instance, Instance, "an Instance, or a function from a seed to one")
    if not instance.is_continuous:
        raise InputError('the environment needs an instance with operation="continuous"')
    return instance  # type: ignore[no-any-return]


class ChargingEnv(gymnasium.Env[Singles, Any]):
    """One network. Each step gives a stop to the charger that is free.

    Args:
        instance: One in continuous operation, or a function from a seed to one.
        charges: Partial charges, each a share of a battery or "need". Each adds n actions.
        render_mode: "rgb_array", for frames.
    """

    metadata = _RENDERING

    def __init__(
        self, instance: Source, charges: Sequence[Charge] = (), render_mode: str | None = None
    ) -> None:
        networks = self._networks = _Networks(instance, 1, charges, render_mode)
        self.observation_space, self.action_space = networks.observations, networks.actions
        self.render_mode = render_mode
        self._batch = networks.batch
        self._actions = int(networks.actions.n)
        self._logbook = Logbook(self._batch.world(0))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A copy's logbook must look at the copy's world.
        vars(self).update(state)
        self._logbook.world = self._batch.world(0)

    @property
    def instance(self) -> Instance:
        """This episode's."""
        return self._batch.instances[0]

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Singles, Info]:
        super().reset(seed=seed)
        self._networks.renew(0, seed, self.np_random)
        self._batch.actions[0], self._steps = RESTART, 0
        self._logbook.clear()
        return self._batch.step()[0], {"action_mask": self.action_masks()}

    def step(self, action: Any) -> tuple[Singles, float, bool, bool, Info]:
        batch = self._batch
        if batch.ended[0]:
            raise gymnasium.error.ResetNeeded("call reset first, and again after an episode's end")
        if not is_action(action, self._actions):
            raise self._networks.refusal(action)
        batch.actions[0], self._steps = operator.index(action), self._steps + 1
        seen = batch.step()
        if not self._steps % 256:
            self._logbook.read()
        info = {"action_mask": self.action_masks()}
        return seen[0], batch.rewards.item(), batch.ended.item(), False, info

    def action_masks(self) -> Bools:
        """For each action, whether it would be taken. Any other counts as a wait."""
        return np.array(self._batch.masks[0])

    def plan(self) -> Plan:
        """The schedule so far."""
        return self._logbook.plan(self.instance)

    def render(self) -> Any:
        return self._networks.frame(0) if self.render_mode else None


class ChargingVectorEnv(VectorEnv[Any, Any, Any]):
    """Many networks, stepped in one compiled call. One that has ended restarts at its next step.

    Args:
        num_envs: How many.
        instance: One for all, or a function from a seed to one.
        charges: As for a `ChargingEnv`.
        render_mode: "rgb_array", for a frame of each.
    """

    metadata = _RENDERING | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int,
        instance: Source,
        charges: Sequence[Charge] = (),
        render_mode: str | None = None,
    ) -> None:
        networks = self._networks = _Networks(instance, num_envs, charges, render_mode)
        self.num_envs, self.render_mode, self._batch = num_envs, render_mode, networks.batch
        self.single_observation_space = networks.observations
        self.single_action_space = networks.actions
        self.observation_space = batch_space(networks.observations, num_envs)
        self.action_space = batch_space(networks.actions, num_envs)
        self._rngs: list[np.random.Generator] = []

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Singles, Info]:
        """One seed counts up through the networks, as in Gymnasium's own vector environments."""
        seeds = seed if isinstance(seed, Sequence) else [None] * self.num_envs
        if isinstance(seed, int):
            super().reset(seed=seed)
            seeds = range(seed, seed + self.num_envs)
        if len(seeds) != self.num_envs:
            raise InputError(f"reset needs one seed, or {self.num_envs}, and got {len(seeds)}")
        self._rngs = [
            self._rngs[place] if self._rngs and own is None else seeding.np_random(own)[0]
            for place, own in enumerate(seeds)
        ]
        for place, own in enumerate(seeds):
            self._networks.renew(place, own, self._rngs[place])
        self._batch.actions[:] = RESTART
        return self._batch.step(), self._info()

    def step(self, actions: Any) -> tuple[Singles, Any, Bools, Bools, Info]:
        batch, given = self._batch, np.asarray(actions)
        if not self._rngs:
            raise gymnasium.error.ResetNeeded("call reset first")
        is_whole = given.shape == batch.actions.shape and given.dtype.kind in "iu"
        # Without its sign, a negative action is too large.
        if not is_whole or given.astype(np.uint64).max() >= batch.masks.shape[1]:
            raise self._networks.refusal(actions)
        batch.actions[:] = given
        for place in np.flatnonzero(batch.ended).tolist() if self._networks.draw else ():
            self._networks.renew(place, None, self._rngs[place])
        seen = batch.step()
        truncated = np.zeros(self.num_envs, bool)
        return seen, batch.rewards.copy(), batch.ended.copy(), truncated, self._info()

    def _info(self) -> Info:
        return {"action_mask": self.action_masks(), "_action_mask": np.full(self.num_envs, True)}

    def action_masks(self) -> Bools:
        """A row for each network."""
        return self._batch.masks.copy()

    def render(self) -> Any:
        return tuple(map(self._networks.frame, range(self.num_envs))) if self.render_mode else None
