/** The module that piscina loads. */
export { drain } from './drain.ts';
export { borrow } from './spread/borrower.ts';
