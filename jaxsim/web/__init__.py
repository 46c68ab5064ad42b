"""The local page of `jaxsim serve`: forms and messages around the interface of the commands."""
