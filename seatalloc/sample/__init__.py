"""A seeded synthetic airline with known true parameters, at any size."""

from seatalloc.sample.customers import simulate_service
from seatalloc.sample.files import write_project
from seatalloc.sample.world import AIRLINE, AIRLINE_AS_OF, World

__all__ = ["AIRLINE", "AIRLINE_AS_OF", "World", "simulate_service", "write_project"]
