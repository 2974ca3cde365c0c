"""Each programme's models: loading its marts, fitting, testing, and what to warn of."""
