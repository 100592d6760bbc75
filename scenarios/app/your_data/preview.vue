<template>
  <div class="fw-table fw-preview">
    <table aria-label="The first rows">
      <thead>
        <tr>
          <th v-for="column in columns" :data-role="column.role">
            <select
              :aria-label="'Role of ' + column.name"
              :value="column.role"
              @change="assign([column.name, $event.target.value])"
            >
              <option v-if="!roles[column.role]" :value="column.role" disabled>
                {{ column.role || "choose …" }}
              </option>
              <option v-for="(words, role) in roles" :value="role">{{ words }}</option>
            </select>
            {{ column.name }}
          </th>
        </tr>
      </thead>
      <tbody>
        <tr v-for="row in rows">
          <td v-for="(cell, i) in row" :data-role="columns[i].role">{{ cell }}</td>
        </tr>
      </tbody>
    </table>
  </div>
</template>
