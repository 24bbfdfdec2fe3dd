"""Real data in place of simulated measurements and inputs. The feeds themselves are adapters."""
