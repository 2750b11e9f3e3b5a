// The build that works under a content security policy ships without types of its own.
declare module 'msgpackr/index-no-eval' {
  export * from 'msgpackr';
}
