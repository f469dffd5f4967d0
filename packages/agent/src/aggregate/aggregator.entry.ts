/** The module that piscina loads. */
export { drain } from './drain.ts';
