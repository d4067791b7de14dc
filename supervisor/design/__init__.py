"""Analysis of a model, and the choices that turn an application into a controller."""
