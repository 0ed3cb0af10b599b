# Makes this folder one that `pulumi package add` and `pulumi install` take.
runtime:
  name: nodejs
  options: { packagemanager: npm }
