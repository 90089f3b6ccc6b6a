"""The collection as a snapshot store. `store.Collection` is its front."""
