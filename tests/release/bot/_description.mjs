/** This tells the commands of these modules from those of an example bot that runs beside them. */
export const OWN_DESCRIPTION = 'Part of the release check';
