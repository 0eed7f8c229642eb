import copy
import subprocess
import sys

import numpy as np
import pytest

import ceem_mc
from ceem_mc import InputError

from support import worked_schedule_case

gymnasium = pytest.importorskip("gymnasium")
NAME = "ceem_mc.envs:Charging-v0"


def drawn(seed):
    settings = {"rates": (0.02, 0.2), "power": 3, "horizon": 400, "operation": "continuous"}
    return ceem_mc.generate(6, 2, seed, **settings)


@pytest.mark.parametrize("seed", range(120))
def test_rewards_are_the_evaluators_and_solve_makes_the_same_schedule(seed):
    from episodes import check

    check(seed)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings",
    [
        {"instance": drawn(0)},
        {"instance": drawn, "charges": [0.5, "need"], "render_mode": "rgb_array"},
    ],
)
def test_gymnasiums_checker_passes(settings):
    from gymnasium.utils.env_checker import check_env

    check_env(gymnasium.make(NAME, **settings).unwrapped)


def test_the_worked_case_step_by_step():
    env = gymnasium.make(NAME, instance=worked_schedule_case())
    seen, info = env.reset()
    assert env.action_space == gymnasium.spaces.Discrete(3)
    # A tenth full, lasting 100 s, 50 s away; alive, asking, unclaimed and allowed.
    assert seen[:7].tolist() == pytest.approx([0.1, 0.05, 0.25, 1, 1, 0, 1])
    assert info["action_mask"].tolist() == env.action_masks().tolist() == [True, False, True]
    times = []
    # It is full at 97.5 s, asks at 947.5 s, and is dead at 1097.5 s.
    for action, earned in ((0, 0), (1, 0), (2, 0), (2, -1), (2, 0)):
        seen, reward, is_over, _, _ = env.step(action)
        times.append(2000 * seen[10])
        assert reward == earned
    assert is_over
    assert times == pytest.approx([97.5, 147.5, 947.5, 1097.5, 2000])
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(2)


def test_a_partial_charge_gives_its_share_or_the_need():
    env = gymnasium.make(
        NAME, instance=worked_schedule_case().with_timing(horizon=400), charges=[0.2, "need"]
    )
    for action, energy in ((3, 20), (4, 30)):
        env.reset()
        env.step(action)
        assert env.unwrapped.plan().routes[0].stops[0].energy == pytest.approx(energy)
    assert env.action_masks().tolist() == [True, True, True, True, False]


@pytest.mark.parametrize("instance", [drawn, drawn(3)], ids=["drawn", "one"])
def test_the_batch_steps_as_gymnasiums_own_vector_of_single_ones(instance):
    ours, theirs = (
        gymnasium.make_vec(NAME, 5, mode, instance=instance, charges=["need"])
        for mode in ("vector_entry_point", "sync")
    )
    np.testing.assert_equal(ours.reset(seed=7), theirs.reset(seed=7))
    ours.action_space.seed(0)
    ends = 0
    for _ in range(200):
        actions = ours.action_space.sample()
        np.testing.assert_equal(outcome := ours.step(actions), theirs.step(actions))
        ends += outcome[2].sum()
    assert ends > 10


def test_vector_wrappers_run():
    from gymnasium.wrappers import vector

    envs = gymnasium.make_vec(NAME, 3, instance=drawn, render_mode="rgb_array")
    for wrapper in (
        vector.RecordEpisodeStatistics,
        vector.NormalizeObservation,
        vector.NormalizeReward,
    ):
        envs = wrapper(envs)
    envs, returns = vector.DictInfoToList(envs), []
    envs.reset(seed=0)
    for _ in range(60):
        returns += [each["episode"]["r"] for each in envs.step([7] * 3)[4] if "episode" in each]
    assert returns[0] in [-len(drawn(seed).threatened) for seed in range(3)]
    frames = envs.render()
    assert (len(frames), frames[0].shape[2], frames[0].dtype) == (3, 3, np.uint8)


def test_a_copy_goes_on_by_itself():
    env = gymnasium.make(NAME, instance=worked_schedule_case())
    env.reset()
    twin = copy.deepcopy(env)
    twin.step(0)
    assert [len(each.plan().routes[0].stops) for each in (env, twin)] == [0, 1]


def test_a_long_episode_keeps_every_stop():
    env = gymnasium.make(NAME, instance=worked_schedule_case().with_timing(horizon=1e6))
    env.reset()
    for step in range(3000):
        env.step(step % 2)
    assert len(env.plan().routes[0].stops) == 3000


def test_a_model_is_given_its_masks():
    from ceem_mc.envs import as_policy

    class Model:
        def predict(self, seen, deterministic, action_masks):
            return np.array(action_masks.argmax() if seen[0] < 0.5 or seen[12] < 0.5 else 2), None

    assert ceem_mc.solve(worked_schedule_case(), as_policy(Model())).value == 0


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"instance": ceem_mc.generate(3, 1)}, "continuous"),
        ({"instance": "net.json"}, "must be an Instance"),
        ({"instance": drawn, "charges": [2]}, "at most 1"),
        ({"instance": drawn, "charges": 0.5}, "a list such as"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        gymnasium.make(NAME, **settings)


@pytest.mark.parametrize("action", [-1, 8, 0.5, None])
def test_what_is_no_action_is_refused(action):
    single = gymnasium.make(NAME, instance=drawn)
    batch = gymnasium.make_vec(NAME, 2, instance=drawn)
    for env, given in ((single, action), (batch, [0, action])):
        env.reset()
        with pytest.raises(InputError, match="from 0 to 7"):
            env.step(given)


def test_a_function_must_keep_its_size():
    def growing(seed):
        return drawn(0).replace(sensors=drawn(0).sensors[: 3 + seed])

    with pytest.raises(InputError, match="does not fit the first"):
        gymnasium.make(NAME, instance=growing).reset(seed=1)


def test_importing_the_package_imports_none_of_it():
    code = (
        "import sys, ceem_mc; assert not {'gymnasium', 'numba', 'ceem_mc.envs'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
