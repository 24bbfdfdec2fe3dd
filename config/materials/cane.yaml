# Kinds of prepared cane. `average` has the paper's 450 kg/m³ at the top of the chute. All else is assumed.
average: {alpha_per_m: 0.020, beta_kg_m3: 250, fibre_pct: 14.0, brix_pct: 16.5, hardness: 1.00}
soft: {alpha_per_m: 0.024, beta_kg_m3: 230, fibre_pct: 12.8, brix_pct: 17.0, hardness: 0.92}
hard: {alpha_per_m: 0.017, beta_kg_m3: 285, fibre_pct: 14.8, brix_pct: 16.0, hardness: 1.15}
fibrous: {alpha_per_m: 0.018, beta_kg_m3: 235, fibre_pct: 15.8, brix_pct: 15.5, hardness: 1.04}
wet: {alpha_per_m: 0.022, beta_kg_m3: 270, fibre_pct: 13.2, brix_pct: 14.5, hardness: 0.96}
