"""What does a slug of cold water in the hot pipe do to a wash?

python examples/cold_slug.py
"""

import matplotlib.pyplot as plt

import twin

AIM_C, BAND_K = 45, 2
SLUGS_L = range(0, 21, 2)
CONTROLLERS = ["washer-p", "washer-adaptive"]


def fill(controller, slug_l):
    """Where one wash has settled when its fill ends, and where it would have on hot water alone."""
    scenario = {"units": {"washer": {"parameters": {"aim_c": AIM_C}, "controller": controller}}}
    # `plant` changes the machine, and the controller does not learn of it. `overrides` would change both.
    with twin.start(scenario, plant={"washer.cold_slug_l": slug_l}) as washer:
        while not washer["washer.washing"]:
            washer.advance("10 s")
        return washer["washer.settled_temp_c"], washer["washer.all_hot_temp_c"]


figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
settled_c = {}
for controller in CONTROLLERS:
    settled_c[controller], all_hot_c = zip(*(fill(controller, slug_l) for slug_l in SLUGS_L), strict=True)
    by_slug = dict(zip(SLUGS_L, settled_c[controller], strict=True))
    good = [slug_l for slug_l, temp_c in by_slug.items() if abs(temp_c - AIM_C) <= BAND_K]
    print(
        f"{controller}: {by_slug[0]:.1f} °C with no slug, and {by_slug[10]:.1f} °C with 10 L. "
        f"Within {BAND_K} K of {AIM_C} °C " + (f"from {min(good)} to {max(good)} L." if good else "with no slug tried.")
    )
    axes.plot(SLUGS_L, settled_c[controller], marker="o", label=controller)

reachable = [slug_l for slug_l, temp_c in zip(SLUGS_L, all_hot_c, strict=True) if temp_c >= AIM_C - BAND_K]
print(f"Hot water alone would be enough up to {max(reachable)} L.")

axes.plot(SLUGS_L, all_hot_c, color="grey", linestyle="--", label="Hot water alone")
axes.axhspan(AIM_C - BAND_K, AIM_C + BAND_K, color="C2", alpha=0.15, label=f"Aim ± {BAND_K} K")
axes.set(title="One wash for each size of slug", xlabel="Cold slug (L)", ylabel="Settled temperature (°C)")
axes.set_xticks(SLUGS_L)
axes.legend()
figure.savefig("cold_slug.png")
