"""What runs the callbacks: settings, the shared cache, helper processes and HTTP."""
