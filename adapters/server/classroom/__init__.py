"""A class: trainees who join at one address, a seat for each, and the instructor's view of them all."""
