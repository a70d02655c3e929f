"""The commands of `flowrecon`. Each imports what is heavy only when it runs."""
