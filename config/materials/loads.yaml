# Washing loads. Towels, sheets and the absorbency of the standard load are the washer paper's; the rest is assumed.
standard: {dry_kg: 8, water_kg: 0, temp_c: 20, saturation_kg_kg: 3.5, absorbency_kg_min: 4, height_m: 0.4, wetting_depth_m: 0.85}
towels: {dry_kg: 8, water_kg: 0, temp_c: 20, saturation_kg_kg: 5, absorbency_kg_min: 9, height_m: 0.4, wetting_depth_m: 1.0}
damp-towels: {dry_kg: 8, water_kg: 8, temp_c: 20, saturation_kg_kg: 5, absorbency_kg_min: 9, height_m: 0.4, wetting_depth_m: 1.0}
wet-towels: {dry_kg: 8, water_kg: 20, temp_c: 10, saturation_kg_kg: 5, absorbency_kg_min: 9, height_m: 0.4, wetting_depth_m: 1.0}
sheets: {dry_kg: 8, water_kg: 0, temp_c: 20, saturation_kg_kg: 2, absorbency_kg_min: 2, height_m: 0.4, wetting_depth_m: 0.7}
damp-sheets: {dry_kg: 8, water_kg: 1, temp_c: 20, saturation_kg_kg: 2, absorbency_kg_min: 2, height_m: 0.4, wetting_depth_m: 0.7}
half-load: {dry_kg: 4, water_kg: 0, temp_c: 20, saturation_kg_kg: 3.5, absorbency_kg_min: 4, height_m: 0.2, wetting_depth_m: 0.85}
empty: {dry_kg: 0, water_kg: 0, temp_c: 20, saturation_kg_kg: 3.5, absorbency_kg_min: 4, height_m: 0, wetting_depth_m: 0.85}
