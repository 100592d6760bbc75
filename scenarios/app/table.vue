<template>
  <div class="fw-table">
    <table>
      <thead>
        <tr><th v-for="(heading, i) in headings" :class="styles[i]">{{ heading }}</th></tr>
      </thead>
      <tbody>
        <tr v-for="row in rows"><td v-for="(cell, i) in row" :class="styles[i]">{{ cell }}</td></tr>
      </tbody>
    </table>
    <p v-if="cut" class="fw-caption">These are {{ cut }}.</p>
  </div>
</template>
