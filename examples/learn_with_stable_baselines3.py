"""Can an agent learn to set the rinser's water better than any constant flow?

pip install ".[gym]" stable-baselines3
python examples/learn_with_stable_baselines3.py

It takes a few minutes on one core.
"""

import gymnasium
import matplotlib.pyplot as plt
import numpy as np
import torch
from scipy import stats
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

ID = "twin.gym:PlantTwin-v1"
OPTIONS = {
    "scenario": "rinser-shift",
    # The rinser answers in about ten minutes. Fewer, longer steps are easier to learn from.
    "overrides": {"rinser.controller.period": "5 min"},
    "observations": [
        "exit_ph",
        "vessel3_conductivity_ms_cm",
        "water_l_min",
        "fabric_speed_m_min",
        "fabric_width_m",
        "fabric_weight_g_m2",
        "fabric_pickup_l_kg",
    ],
}
STEPS = 40_000
TEST_SEEDS = range(1000, 1020)


def episodes(policy):
    """The return and the last `info` of each test seed."""
    env, returns, ends = gymnasium.make(ID, **OPTIONS), [], []
    for seed in TEST_SEEDS:
        (observation, _), total, over = env.reset(seed=seed), 0.0, False
        while not over:
            observation, reward, _, over, info = env.step(policy(observation))
            total += reward
        returns.append(total)
        ends.append(info)
    env.close()
    return np.array(returns), ends


def show(name, returns, ends):
    water, off_spec = (
        np.mean([end["kpis"][f"rinser.{kpi}"] for end in ends]) for kpi in ("water_l_kg", "off_spec_fraction")
    )
    lost = sum(bool(end["lost_guards"]) for end in ends)
    print(f"{name}: return {returns.mean():.3f}, {water:.2f} L/kg, {off_spec:.2%} off spec, guards lost in {lost} runs")


def main():
    torch.set_num_threads(1)
    envs = make_vec_env(ID, n_envs=8, seed=0, env_kwargs=OPTIONS)
    # Little noise: a random flow spoils fabric, and the lost guard would hide all else.
    agent = PPO("MlpPolicy", envs, n_steps=192, batch_size=128, gamma=0.9, seed=0, policy_kwargs={"log_std_init": -2})
    agent.learn(STEPS)
    learnt = episodes(lambda observation: agent.predict(observation, deterministic=True)[0])
    show("PPO", *learnt)

    # The constant is chosen on the test seeds themselves, which favours it.
    constants = {share: episodes(lambda _, share=share: [share]) for share in np.arange(-0.5, 0.31, 0.1)}
    best = max(constants, key=lambda share: constants[share][0].mean())
    low, high = envs.get_attr("action_ranges")[0]["water_l_min"]
    show(f"The best constant, {low + (high - low) * (best + 1) / 2:.0f} L/min", *constants[best])
    gain = stats.ttest_rel(learnt[0], constants[best][0]).confidence_interval()
    print(f"PPO less the constant, with 95 % confidence: {gain.low:.3f} to {gain.high:.3f}")

    figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
    axes.plot(TEST_SEEDS, constants[best][0], "s", color="grey", label="The best constant flow")
    axes.plot(TEST_SEEDS, learnt[0], "o", label="PPO")
    axes.set(title="Shifts that the agent has not met", xlabel="Seed", ylabel="Return (no unit; higher is better)")
    axes.set_xticks(TEST_SEEDS[::2])
    axes.legend()
    figure.savefig("learn_with_stable_baselines3.png")


if __name__ == "__main__":
    main()
