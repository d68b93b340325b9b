"""How requests are run: settings, the shared cache, helper processes and HTTP."""
