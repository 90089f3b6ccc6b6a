"""The manifests and segments that the cloud keeps, in whichever store."""
