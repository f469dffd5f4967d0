/** The model forms, in a file of their own so that the command line can name them without loading the fitting. */
export const MODEL_FORMS = ['constant-linear', 'linear', 'piecewise'] as const;
export type ModelForm = (typeof MODEL_FORMS)[number];
