# Mercerised cottons. All values are assumed, except the 220 g/L of caustic, and that poplin needs twice as long as
# Java print, which sets their thicknesses.
calico: {width_m: 1.6, weight_g_m2: 150, pickup_l_kg: 0.8, thickness_mm: 0.25, caustic_g_l: 220}
java-print: {width_m: 1.6, weight_g_m2: 120, pickup_l_kg: 0.85, thickness_mm: 0.20, caustic_g_l: 220}
poplin: {width_m: 1.5, weight_g_m2: 125, pickup_l_kg: 0.75, thickness_mm: 0.30, caustic_g_l: 220}
twill: {width_m: 1.6, weight_g_m2: 210, pickup_l_kg: 0.75, thickness_mm: 0.27, caustic_g_l: 220}
